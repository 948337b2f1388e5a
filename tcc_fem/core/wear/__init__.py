"""Where worn depth is kept: at the interface points, on a face that slides past them, or round a track."""

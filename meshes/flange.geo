// A flange on a plate, around one M4 bolt, in mm. The section turns about the y axis.
Point(1) = {2.25, 0, 0};
Point(2) = {14, 0, 0};
Point(3) = {14, 3, 0};
Point(4) = {4.5, 3, 0};
Point(5) = {2.25, 3, 0};
Point(6) = {2.25, -10, 0};
Point(7) = {14, -10, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 1};
Line(6) = {1, 6};
Line(7) = {6, 7};
Line(8) = {7, 2};
Curve Loop(1) = {1:5};
Curve Loop(2) = {6, 7, 8, -1};
Plane Surface(1) = {1};
Plane Surface(2) = {2};

Physical Surface("flange") = {1};
Physical Surface("plate") = {2};
Physical Curve("washer") = {4};
Physical Curve("rim") = {2};
Physical Curve("cold") = {7};
Mesh.MeshSizeMax = 0.8;

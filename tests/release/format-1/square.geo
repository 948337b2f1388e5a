SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 5, 5};
Physical Surface("plate") = {1};
Physical Curve("edge") = {1};

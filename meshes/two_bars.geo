// The section of two round bars, end to end, in mm. They meet at y = 0.
DefineConstant[radius = 12.5, length = 10];

Point(1) = {0, -length, 0};
Point(2) = {radius, -length, 0};
Point(3) = {radius, 0, 0};
Point(4) = {0, 0, 0};
Point(5) = {radius, length, 0};
Point(6) = {0, length, 0};

Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Line(5) = {3, 5};
Line(6) = {5, 6};
Line(7) = {6, 4};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Curve Loop(2) = {-3, 5, 6, 7};
Plane Surface(2) = {2};

Transfinite Curve{1, 3, 6} = 4;
Transfinite Curve{2, 4, 5, 7} = 21;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Surface("lower") = {1};
Physical Surface("upper") = {2};

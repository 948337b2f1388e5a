// The section of a face seal, in mm, with y along the shaft: a carbon ring with a nose, on a wider seat.
inner = 25; outer = 29; nose = 2;

Point(1) = {inner, 0, 0}; Point(2) = {outer, 0, 0}; Point(3) = {outer, nose, 0}; Point(4) = {33, nose, 0};
Point(5) = {33, 12, 0}; Point(6) = {inner, 12, 0}; Point(11) = {outer, 12, 0};
Point(7) = {24, 0, 0}; Point(8) = {24, -8, 0}; Point(9) = {33, -8, 0}; Point(10) = {33, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {11, 6}; Line(6) = {6, 1}; Line(12) = {5, 11};
Line(7) = {1, 7}; Line(8) = {7, 8}; Line(9) = {8, 9}; Line(10) = {9, 10}; Line(11) = {10, 2};
Curve Loop(1) = {1:4, 12, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7:11, -1}; Plane Surface(2) = {2};
MeshSize{:} = 3; MeshSize{1, 2} = 0.35; MeshSize{3, 7} = 1;

Physical Surface("ring") = {1};
Physical Surface("seat") = {2};
Physical Curve("wet") = {2, 3, 4, 10, 11};
Physical Curve("back") = {5};
Physical Curve("housing") = {9};

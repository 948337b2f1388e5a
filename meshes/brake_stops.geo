// Half the thickness of a vented disc, one pad on its backplate, and the seal that pulls it back: an axisymmetric section in mm.
// x is the radius and y the axis. The faces rub at y = 0, and the cells grow away from there.
DefineConstant[ across = 16, layers = 3 ];
bore = 90;  track = 100;  rim = 150;  cheek = 8;  pad = 16;  seal = 6;  // the seal is as thick as the backplate

Point(1) = {bore, 0, 0};       Point(2) = {track, 0, 0};       Point(3) = {rim, 0, 0};
Point(4) = {bore, -cheek, 0};  Point(5) = {track, -cheek, 0};  Point(6) = {rim, -cheek, 0};
Point(7) = {track, pad, 0};    Point(8) = {rim, pad, 0};
Point(9) = {track, pad - seal, 0};       Point(10) = {rim, pad - seal, 0};
Point(11) = {rim + seal, pad - seal, 0}; Point(12) = {rim + seal, pad, 0};

Line(1) = {2, 1};  Line(2) = {2, 3};  Line(3) = {5, 4};  Line(4) = {5, 6};  Line(5) = {9, 10};
Line(6) = {1, 4};  Line(7) = {2, 5};  Line(8) = {3, 6};  Line(9) = {2, 9};  Line(10) = {3, 10};
Line(11) = {7, 8};  Line(12) = {9, 7};  Line(13) = {10, 8};
Line(14) = {10, 11};  Line(15) = {11, 12};  Line(16) = {8, 12};
Curve Loop(1) = {1, 6, -3, -7};      Plane Surface(1) = {1};
Curve Loop(2) = {7, 4, -8, -2};      Plane Surface(2) = {2};
Curve Loop(3) = {2, 10, -5, -9};     Plane Surface(3) = {3};
Curve Loop(4) = {5, 13, -11, -12};   Plane Surface(4) = {4};
Curve Loop(5) = {14, 15, -16, -13};  Plane Surface(5) = {5};

Transfinite Curve{1, 3, 12, 13, 15} = 2;
Transfinite Curve{14, 16} = 4;
Transfinite Curve{2, 4, 5, 11} = across + 1;
Transfinite Curve{6:8} = layers + 1 Using Progression 1.6;
Transfinite Curve{9, 10} = layers + 2 Using Progression 2;
Transfinite Surface{1:5};
Recombine Surface{1:5};

Physical Surface("disc") = {1, 2};
Physical Surface("pad") = {3};
Physical Surface("backplate") = {4};
Physical Surface("seal") = {5};

// An electronics box of 25 parts, in mm. Eight M4 bolts hold it to a cold plate. Each part has its own mesh.
SetFactory("OpenCASCADE");

// The card, between two wedge locks, is tilted by 20 degrees about x.
Box(4) = {-67, -40, 0, 134, 80, 1.6};
Box(5) = {-68, -40, -5, 7, 80, 5};
Box(6) = {61, -40, -5, 7, 80, 5};
Box(7) = {-12, -12, 1.6, 24, 24, 2.5};
Rotate {{1, 0, 0}, {0, 0, 0}, 20 * Pi / 180} { Volume{4:7}; }
Translate {0, 0, 38} { Volume{4:7}; }

Box(3) = {-70, -50, 60, 140, 100, 1.5};
Box(8) = {-25, -15, 3, 50, 30, 0.5};
Box(9) = {-25, -15, 3.5, 50, 30, 10};

For i In {1:8}
  x = -52.5 + 35 * ((i - 1) % 4);
  y = i > 4 ? 56 : -56;
  Cylinder(100) = {x, y, -6, 0, 0, 9.8, 2};
  Cylinder(101) = {x, y, 3.8, 0, 0, 4, 3.5};
  BooleanUnion(10 + i) = { Volume{100}; Delete; }{ Volume{101}; Delete; };
  Cylinder(100) = {x, y, 3, 0, 0, 0.8, 4.5};
  Cylinder(101) = {x, y, 3, 0, 0, 0.8, 2.15};
  BooleanDifference(20 + i) = { Volume{100}; Delete; }{ Volume{101}; Delete; };
  Cylinder(30 + i) = {x, y, -8, 0, 0, 8, 2};  // the tapped hole
  Cylinder(40 + i) = {x, y, -1, 0, 0, 5, 2.25};  // the clearance hole
EndFor

Box(100) = {-80, -70, -10, 160, 140, 10};
BooleanDifference(1) = { Volume{100}; Delete; }{ Volume{31:38}; Delete; };

Box(100) = {-70, -50, 0, 140, 100, 60};
Box(101) = {-70, -62, 0, 140, 124, 3};
BooleanUnion(102) = { Volume{100}; Delete; }{ Volume{101}; Delete; };
Box(103) = {-68, -48, 3, 136, 96, 60};
BooleanDifference(2) = { Volume{102}; Delete; }{ Volume{103, 41:48}; Delete; };

Physical Volume("coldplate") = {1};
Physical Volume("box") = {2};
Physical Volume("lid") = {3};
Physical Volume("pcb") = {4};
Physical Volume("wedge_1") = {5};
Physical Volume("wedge_2") = {6};
Physical Volume("fpga") = {7};
Physical Volume("gappad") = {8};
Physical Volume("dcdc") = {9};
For i In {1:8}
  Physical Volume(Sprintf("bolt_%g", i)) = {10 + i};
  Physical Volume(Sprintf("washer_%g", i)) = {20 + i};
EndFor

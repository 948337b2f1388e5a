// A quarter of a power module on a heat sink, in mm. Every face is drawn flat, and x = 0 and y = 0 are planes of symmetry.
DefineConstant[ size = 2 ];

SetFactory("OpenCASCADE");
Box(1) = {0, 0, -10, 46, 17, 10};
Box(2) = {0, 0, 0, 46, 17, 3};
Box(3) = {0, 0, 3, 12, 12, 0.3};
Box(4) = {0, 0, 3.3, 12, 12, 0.38};
Box(5) = {0, 0, 3.68, 10, 10, 0.3};
Box(6) = {0, 0, 3.98, 5, 5, 0.12};
BooleanFragments{ Volume{1:6}; Delete; }{}

Physical Volume("sink") = {1};
Physical Volume("base") = {2};
Physical Volume("lower_copper") = {3};
Physical Volume("ceramic") = {4};
Physical Volume("upper_copper") = {5};
Physical Volume("die") = {6};

// Fine under the die, and four times as coarse far from it.
Field[1] = MathEval;
Field[1].F = Sprintf("%g * Min(4, Max(1, Sqrt(x^2 + y^2 + (z - 4)^2) / 7))", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

"""Liu and Barber's approximations, against their exact integrals."""

import numpy as np

from tcc_fem.laws import Joint, Material, Sliding, Surface
from tcc_fem.laws.models.liu_barber import LIU_BARBER
from tcc_fem.report import Series, line_plot
from tcc_fem.validation.comparison import Check, Comparison


def sliding() -> Comparison:
    """Eqs. 41 to 44 and Figures 4 and 5, for two like faces. The results are dimensionless."""
    radius = 2e-5
    deviation = 5e-7
    effusivity = 1e4
    modulus = 1e11
    friction = 0.3
    face = Surface(summit_density=2e9, summit_radius=radius, summit_deviation=deviation)
    solid = Material("", 25, 8000, 500, youngs_modulus=2 * modulus, poisson_ratio=0)
    models = [Sliding(model=model, speed=1, friction=friction) for model in ("liu-barber", "liu-barber-linear")]
    joints = [Joint(surfaces=[face, face], materials=solid, sliding=model) for model in models]

    trial = np.geomspace(1e9, 1e-6, 3000)
    separations = np.linspace(0.5, 4, 71)
    apart = models[0].rubbing(joints[0].pair).separation(trial)
    pressures = np.exp(np.interp(separations, apart, np.log(trial)))
    exact, linear = (joint.evaluate(pressures, 300.0, 300.0) for joint in joints)

    coefficient = 4.26 * exact.sliding / linear.sliding
    like_faces = linear.sliding / pressures * modulus * deviation**0.75 / (effusivity * radius**0.25)
    flash = exact.flash_temperature_rise * effusivity * radius**0.25 / (friction * modulus * deviation**0.75)
    exponents = np.gradient(np.log(exact.sliding), np.log(pressures))
    checks = [
        *(Check(f"Exponent of Eq. 41 at ĥ₀ = {x}", 0.96, np.interp(x, separations, exponents)) for x in (1, 2, 3)),
        *(
            Check(f"Coefficient of Eq. 42 at ĥ₀ = {x}", 4.26, np.interp(x, separations, coefficient))
            for x in (1, 2, 3, 3.3)
        ),
        Check("Coefficient of Eq. 43", 0.98, like_faces[0], 0.005),
        Check("Coefficient of Eq. 44 at ĥ₀ = 2", 0.34, np.interp(2, separations, flash)),
    ]
    figures = [
        line_plot(
            [Series(separations, ours, "exact"), Series(separations, theirs, name, dashed=True)],
            "ĥ₀",
            f"Coefficient of {name}",
            caption=caption,
        )
        for ours, theirs, name, caption in (
            (coefficient, 4.26, "Eq. 42", "The linear law overstates h under load."),
            (flash, 0.34, "Eq. 44", "The mean flash temperature rises slowly as the faces close."),
        )
    ]
    remark = "The paper has no measurements. Eqs. 41, 42 and 44 hold a varying value constant, and are not judged."
    return Comparison("Sliding contact", f"{LIU_BARBER}, Eqs. 41 to 44", checks, figures, remark)

"""The weights of a derivative by differences, which keep within an input's range."""

from tcc_fem.io.case.inputs import Input

type Stencil = list[tuple[float, float]]
"""Values of an input, each with the weight of what is found there."""


def stencils(each: Input, value: float, share: float) -> list[Stencil]:
    """The differences of second order that stay in the input's range, the best first.

    Args:
        each: The input.
        value: At which the derivative is wanted.
        share: Of the input's size, for the step.
    """
    size = abs(value) if value and each.low >= 0 and not each.is_temperature else max(each.size, abs(value) / 10)
    step = share * size
    central = [(value - step, -0.5 / step), (value + step, 0.5 / step)]
    sided = [[(value, -1.5 / way), (value + way, 2 / way), (value + 2 * way, -0.5 / way)] for way in (step, -step)]
    return [stencil for stencil in (central, *sided) if all(each.low <= at <= each.high for at, _ in stencil)]

def assert_agrees(estimate, expected, rounding=0.0):
    """Within twice the 95% margin, about four standard errors, and the reference's rounding."""
    low = estimate.value - 2 * (estimate.value - estimate.low) - rounding
    high = estimate.value + 2 * (estimate.high - estimate.value) + rounding
    assert low <= expected <= high, f"{estimate} does not agree with {expected}"

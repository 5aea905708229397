def part(page, name):
    return page.locator(f"[data-part={name}]")


def unfold(page):
    page.get_by_text("All levels, and other caps").click()


def heights(chart, selector):
    """How far down the chart each mark's middle is."""
    return _measure(chart, selector, "mark.getBBox().y + mark.getBBox().height / 2")


def peaks(chart, selector):
    """How far down the chart each mark's highest point is."""
    return _measure(chart, selector, "mark.getBBox().y")


def ends(chart, selector):
    """How far down the chart each line ends."""
    return _measure(chart, selector, "mark.getPointAtLength(mark.getTotalLength()).y")


def _measure(chart, selector, expression):
    # Found and measured in one step: a refresh replaces the marks, and a replaced one measures 0.
    script = f"(chart, selector) => [...chart.querySelectorAll(selector)].map(mark => {expression})"
    return chart.evaluate(script, selector)

def part(page, name):
    return page.locator(f"[data-part={name}]")

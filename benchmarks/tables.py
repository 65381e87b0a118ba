"""Prints results as the rows of Markdown tables."""


def times_of(*results):
    return [f"{result.seconds:.2f} s" for result in results]


def print_head(*cells):
    print(f"\n| {' | '.join(cells)} |\n{'|---' * len(cells)}|")


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells):
    print_head(*cells, "Met")


def row(is_met, *cells):
    print_row(*cells, "yes" if is_met else "**no**")
    return is_met

"""Accuracy on real queries. Each module is a topic with ``tables(full) -> Iterator[Table]``.

Without `full` a topic may sample its queries, or leave slow rows out, to suit CI.
"""

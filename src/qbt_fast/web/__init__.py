"""The page behind ``qbt-fast serve``, and its JSON routes. Needs the ``web`` extra."""

"""What chapters 13, 14 and 20 compute.

``link/`` is the design report of chapter 13; start with its ``__init__.py``.
``radio.py`` gives the time that making key takes on the air.
``paper.py`` sets each of the paper's results beside ours, for chapter 14.
"""

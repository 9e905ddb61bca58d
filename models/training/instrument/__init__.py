"""Training a learned instrument from analysed notes. Internal.

`trainer` runs the steps in order. `models.instrument.model` defines the terms and the results.
"""

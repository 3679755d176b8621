"""The search for better laws among sums of terms.

`split` holds some of the data out, `search` finds the closest sum of each size in the rest, and
`judge` tests it on what was held out. `study` runs the three in turn, and gives `Findings`. The
public `discover`, whose result can also draw itself, stands on the floor above.
"""

"""The base tests exactly as their authors published them, which is how the paper ran them.

The library has corrected forms, because these reject too often or depend on the columns' units. KCIT and Fisher's z
need no module here, because the library's cores are the published ones.
"""

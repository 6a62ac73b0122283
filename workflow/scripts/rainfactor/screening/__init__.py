"""Quality control of a gridded product: the stretches that an export filled with 0, or wrote in other units.

Start with `products.screen`. `daily_rain` holds what is compared, and `false_zeros` and `wrong_units` are the tests.
The readers in `storage` return a bad stretch as missing.
"""

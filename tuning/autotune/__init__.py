"""The calculations of an autotune, which need no link. `slewdeck.autotuning` flies them."""

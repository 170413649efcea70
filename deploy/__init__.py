"""Set-up scripts and the configuration of the programs that run beside Sunward."""

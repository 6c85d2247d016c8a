"""What the paper prints, misprints included. It is compared with derivations, and never enters one."""

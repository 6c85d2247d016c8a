"""The paper of Curnoe, Gajera and Wei (2025): its printed values, their audit, its figures."""

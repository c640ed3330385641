"""Checks what each receiver wrote."""

"""What the live loop reads from and acts on."""

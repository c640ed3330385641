"""One end of one link: emulation, round trips and reliable messages."""

"""A code of your own: each packet mixes a run of eight neighbouring inputs."""

WIDTH = 8


def coefficients(packet):
    row = [0] * packet.inputs
    row[packet.index % packet.inputs] = 1
    for step in range(1, min(WIDTH, packet.inputs)):
        row[(packet.index + step) % packet.inputs] = packet.rng.integers(packet.field_size)
    return row

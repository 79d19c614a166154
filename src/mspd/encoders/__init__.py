"""Frozen image towers: `fetch` writes a folder of plain weights, `tower.load` embeds with it."""

# The futures of claims.yaml, compared by one frame each: the last of the confirmatory horizon. It is
# an overlay on that file, keeps its searches and replays, and replaces its futures and its tables.
# siglip.yaml embeds the same frames, so that only the encoder differs between the two.
#
# This plan was fixed before the run. It checks the verdicts of claims.yaml, and changes none.

preset: confirmation-last_frame
description: the default preset's sizes, with 30 groups, and one frame of each future

substrates:
  flow_lenia:
    c2: {horizons: [200], frames: 1}
    c5: {releases: [100]}
  particle_life:
    c2: {selection: {middle: false}, horizons: [200], frames: 1}
    c5: {frames: 1}

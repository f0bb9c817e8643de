"""The comparisons that need no sampling. The validation table and the tests both take them from here."""

from validation import king_crab, papers, peers, replay

PRINTED = [
    papers.tanner,
    papers.woodby,
    papers.zheng_1997,
    papers.zheng_1997_profiles,
    papers.pribilof_islands,
    papers.tier_5,
    papers.st_matthew,
    replay.st_matthew_steps,
    replay.snow_crab,
    king_crab.bristol_bay,
    king_crab.norton_sound,
    king_crab.aleutian_golden,
]
PEERS = [peers.rema, peers.spreadsheets]  # these need the reference folder

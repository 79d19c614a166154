"""Orbium, the glider of Lenia.

Bert Wang-Chak Chan found it ("Lenia: Biology of Artificial Life", 2019). These cells are the
pattern `Orbium` of CAX 0.3.3, by Maxence Faldor. Both Chan's Lenia and CAX have the MIT licence.
"""

import numpy as np

ORBIUM_RADIUS = 13
"""The radius, in cells, of the kernel that the pattern is drawn for."""

_PERCENT = """
  0   0   0   0   0   0  10  14  10   0   0   3   3   0   0  30   0   0   0   0
  0   0   0   0   0   8  24  30  30  18  14  15  16  15   9  20   0   0   0   0
  0   0   0   0   0  15  34  44  46  38  18  14  11  13  19  18  45   0   0   0
  0   0   0   0   6  13  39  50  50  37   6   0   0   0   2  16  68   0   0   0
  0   0   0  11  17  17  33  40  38  28  14   0   0   0   0   0  18  42   0   0
  0   0   9  18  13   6   8  26  32  32  27   0   0   0   0   0   0  82   0   0
 27   0  16  12   0   0   0  25  38  44  45  34   0   0   0   0   0  22  17   0
  0   7  20   2   0   0   0  31  48  57  60  57   0   0   0   0   0   0  49   0
  0  59  19   0   0   0   0  20  57  69  76  76  49   0   0   0   0   0  36   0
  0  58  19   0   0   0   0   0  67  83  90  92  87  12   0   0   0   0  22   7
  0   0  46   0   0   0   0   0  70  93 100 100 100  61   0   0   0   0  18  11
  0   0  82   0   0   0   0   0  47 100 100  98 100  96  27   0   0   0  19  10
  0   0  46   0   0   0   0   0  25 100 100  84  92  97  54  14   4  10  21   5
  0   0   0  40   0   0   0   0   9  80 100  82  80  85  63  31  18  19  20   1
  0   0   0  36  10   0   0   0   5  54  86  79  74  72  60  39  28  24  13   0
  0   0   0   1  30   7   0   0   8  36  64  70  64  60  51  39  29  19   4   0
  0   0   0   0  10  24  14  10  15  29  45  53  52  46  40  31  21   8   0   0
  0   0   0   0   0   8  21  21  22  29  36  39  37  33  26  18   9   0   0   0
  0   0   0   0   0   0   3  13  19  22  24  24  23  18  13   5   0   0   0   0
  0   0   0   0   0   0   0   0   2   6   8   9   7   5   1   0   0   0   0   0
"""

ORBIUM = np.array(_PERCENT.split(), np.float32).reshape(20, 20) / 100
"""The (row, column) values of its cells, from 0 to 1."""

"""Run by the peer's own Python: FinancePy's time and spreads for a list of tranches, as JSON."""

import json
import sys
from time import perf_counter

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date

spreads, points = json.loads(sys.argv[1])
today = Date(20, 3, 2024)
maturity, discount = today.add_years(5), FlatDiscountCurve(today, 0.04)
curves = [CDSCurve(today, [CDS(today, maturity, spread)], discount, 0.4) for spread in spreads]
tranches = [CDSTranche(today, maturity, low, high) for low, high in points]

times = []
for _ in range(4):  # the first compiles
    start = perf_counter()
    found = [tranche.value_bc(today, curves, 0.0, 0.0, 0.3, 0.3)[3] for tranche in tranches]
    times.append(perf_counter() - start)
print(json.dumps({"seconds": min(times), "spreads": found}))

"""`probit` and `logit`: types in any panel of binary choices."""

from analysis.core.mixture.options import SEARCH
from analysis.core.options import Model
from analysis.models.shared.options import REGRESSION

PROBIT, LOGIT = [
    Model(
        name=link,
        summary=f"{link.capitalize()} types in any panel of binary choices.",
        fit=f"{__name__}.model:fit_{link}",
        options=(*REGRESSION, *SEARCH),
        methods=f"Choices were fitted by a mixture of {link}s, with El-Gamal and Grether's (1996) EC-EM algorithm",
    )
    for link in ("probit", "logit")
]

"""What a study pays, and the most that its design lets it pay."""

from decimal import Decimal

from analysis.tasks import planning
from devices.payment import Account, Fee, Payment, PaymentRules
from devices.stakes import Earning, Pool, Stake
from experiments.session.design import Design


def paid(account: Account, rules: PaymentRules) -> Decimal:
    """Over all days. A simulation plays them in one session, but a lab may pay, and so round, after each."""
    total = Decimal(0)
    if rules.pay_each_day:
        for fee in account.fees[:-1]:
            total += Payment("", "complete", Account(fees=(fee,)), rules, paid_before=total).total
        account = account.model_copy(update={"fees": account.fees[-1:]})
    return total + Payment("", "complete", account, rules, paid_before=total).total


def most_paid(task: str, design: Design) -> Decimal | None:
    """To one subject for whom every choice and every draw turns out best, if the task says what that is."""
    if (most_earned := planning(task).most_earned) is None:
        return None
    amount = most_earned(design)
    account = Account(
        fees=tuple(Fee(day=day + 1, amount=design.payment.show_up) for day in range(design.day_count())),
        earnings=(Earning(stake=Stake(label="", amount=amount, pool=Pool(name="")), amount=amount),),
    )
    return paid(account, design.payment)

"""Every policy that a device may name."""

from budgeted_ucb.learning.policies.default.policy import BudgetedUcb
from budgeted_ucb.learning.policies.epsilon_greedy import EpsilonGreedy
from budgeted_ucb.learning.policies.paper import PaperRule
from budgeted_ucb.learning.policies.thompson import Thompson
from budgeted_ucb.learning.policies.ucb1 import Ucb1
from budgeted_ucb.learning.policies.virtual_queue import VirtualQueue
from budgeted_ucb.learning.policy import Policy

POLICIES: dict[str, type[Policy]] = {
    policy.name: policy
    for policy in (BudgetedUcb, PaperRule, Ucb1, Thompson, EpsilonGreedy, VirtualQueue)
}

// The Python program that evaluates the reader's link with the library, without sampling.
(() => {
  "use strict";

  function policyCode({ policy, power_db }) {
    if (!policy) return `policy = kb.Constant(power_db=${power_db})`;
    return `

def policy(budget, gain):
    """The curve that you drew: straight between its points, and level beyond them."""
    budgets = [${policy.map((point) => point.budget).join(", ")}]
    powers_db = [${policy.map((point) => point.db).join(", ")}]
    return 10 ** (np.interp(budget, budgets, powers_db) / 10)

`;
  }

  function pythonCode(link) {
    const numpy = link.policy ? "import numpy as np\n" : "";
    const traffic = link.autocorrelation ? `kb.Bursty(${link.autocorrelation})` : "None";
    return `${numpy}from scipy import stats

import keybudget as kb

system = kb.System(
    channel=kb.Rayleigh(bob_db=${link.bob_db}, eve_db=${link.eve_db}),
    message_length=${link.message_length},
    message_probability=${link.message_probability},
    traffic=${traffic},
    initial_budget=${link.initial_budget},
    alert_duration=stats.poisson(${link.mean_alert}),
    alert_target=${link.alert_target},
)
${policyCode(link)}
result = kb.analyze(system, policy, horizon=${link.horizon})
print(f"outage: {result.outage[-1]:.2%}")
print(f"ruin: {result.ruin[-1]:.2%}")
print(f"mean power: {result.mean_power_db:.2f} dB")
`;
  }

  Object.assign(Playground, { pythonCode });
})();

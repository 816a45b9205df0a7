"""NumPyro's side of verdict_speed.py, which describes the job: FILE WARM_UP DRAWS. Needs no typelab.

Every subject has parameters under every type, not centred, and the types are summed out.
"""

import pickle
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

CHAINS = 2
WEIGHTS = np.array([0.1, 0.4, 1.0, 2.5, 6.0])

numpyro: Any = import_module("numpyro")
numpyro.set_host_device_count(CHAINS)
jax: Any = import_module("jax")
jnp, dist, infer = jax.numpy, numpyro.distributions, numpyro.infer
Own = dict[str, Any]  # one subject's parameters


def learner(job: dict[str, Any], kind: str, own: Own, subject: Any) -> Any:
    blue, win, belief = (jnp.asarray(job[name])[subject] for name in ("blue", "win", "belief"))
    last, won = (jnp.pad(column[:, :-1], ((0, 0), (1, 0))) for column in (2 * blue - 1, win))

    def learn(values: Any, seen: Any) -> Any:
        rate = jnp.where(seen[1], own["alpha_win"], own["alpha_loss"])
        return values + jnp.stack([1 - seen[0], seen[0]]) * rate * (seen[1] - 0.5 - values), values[1] - values[0]

    if kind == "bayesian":
        chance = 0.5 + (1 - own["lapse"]) * jnp.sign(belief - 0.5) * (jnp.abs(belief - 0.5) > 1e-6) / 2
    elif kind == "win-stay":
        chance = 0.5 + last * (jnp.where(won, 1 - own["delta"], own["epsilon"]) - 0.5)
    else:
        start = jnp.zeros((2, len(blue)))
        lead = jax.lax.scan(learn, start, (blue.T, win.T))[1].T if kind == "reinforcement" else 2 * belief - 1
        chance = 0.5 + (1 - own["lapse"]) * (jax.nn.sigmoid(lead / own["tau"] + last * own["habit"]) - 0.5)
    return jnp.log(jnp.where(blue, chance, 1 - chance).clip(1e-5)).sum()


def thinker(job: dict[str, Any], kind: str, own: Own, subject: Any) -> Any:
    payoffs, (grid, areas, steps, extra) = job["payoffs"], job["grid"]
    if "sigma" in own:
        epsilon = own.get("epsilon", float(kind != "nash"))
        centre = (
            epsilon * jax.nn.softmax(own.get("mu", 0.0) * payoffs.mean(axis=2)) + (1 - epsilon) * job["equilibrium"]
        )
        apart = grid - centre[:, None]
        given = jnp.minimum(extra * jnp.maximum(0, 1 - steps * jnp.abs(apart).max(axis=2)), areas)
        weights = (areas - given) * jnp.exp(-(apart**2).sum(axis=2) / (2 * own["sigma"] ** 2))
        on_grid = jax.nn.softmax(own["gamma"] * np.einsum("pc,grc->grp", grid, payoffs), axis=1)
        at_centre = jax.nn.softmax(own["gamma"] * jnp.einsum("gc,grc->gr", centre, payoffs))
        chances = (on_grid * weights[:, None]).sum(axis=2) + given.sum(axis=1, keepdims=True) * at_centre
        chances /= chances.sum(axis=1, keepdims=True)
    else:
        chances = jax.nn.softmax(own.get("gamma", 0.0) * payoffs.max(axis=2))
    lapse = own.get("lapse", 0.0)
    return (jnp.asarray(job["counts"])[subject] * jnp.log((1 - lapse) * chances + lapse / 3)).sum()


def people(job: dict[str, Any], kind: str) -> Own:
    """A normal population, of which a twentieth strays as the prior does."""
    priors, subjects, own = job["priors"][kind], len(job["outside"]), {}
    if size := len(priors):
        top = numpyro.sample(f"{kind} population", dist.Normal().expand([2 * size + 1]))
        sd = 0.15 * 6 ** jax.nn.sigmoid(1.2 * (top[size:-1] + top[-1]))
        step = numpyro.sample(f"{kind} members", dist.Normal().expand([subjects, size]).mask(False))
        z = top[:size] * jnp.sqrt(1 - sd**2) + sd * step
        member, stray = dist.Normal().log_prob(step).sum(axis=1), (dist.Normal().log_prob(z) + jnp.log(sd)).sum(axis=1)
        numpyro.factor(f"{kind} spread", jnp.logaddexp(member + np.log(0.95), stray + np.log(0.05)).sum())
        own = {name: jnp.interp(z[:, k], *table) for k, (name, table) in enumerate(priors.items())}
    if kind in job["lapses"]:
        lapses = numpyro.sample(f"{kind} lapses", dist.Normal().expand([subjects]))
        own["lapse"] = jnp.interp(lapses, *job["lapses"][kind])
    return own


def hierarchy(job: dict[str, Any]) -> None:
    score, everyone = learner if job["model"] == "learning" else thinker, jnp.arange(len(job["outside"]))
    each = [
        jax.vmap(lambda own, subject, kind=kind: score(job, kind, own, subject))(people(job, kind), everyone)
        for kind in job["priors"]
    ]
    # Shares are gamma variables over their sum, with one of five weights. Their logarithms suit the sampler.
    logs = numpyro.sample("log shares", dist.Normal().expand([len(each)]).mask(False))
    shapes = WEIGHTS[:, None] * job["expected"] / job["expected"].mean()
    densities = shapes * logs - jnp.exp(logs) - jax.scipy.special.gammaln(shapes)
    numpyro.factor("shares", jax.nn.logsumexp(densities.sum(axis=1)))
    joint, outside = jnp.stack(each, axis=1) + jax.nn.log_softmax(logs), numpyro.sample("outside", dist.Beta(0.5, 12))
    inside = jax.nn.logsumexp(joint, axis=1) + jnp.log1p(-outside)
    numpyro.factor("choices", jnp.logaddexp(inside, job["outside"] + jnp.log(outside)).sum())
    numpyro.deterministic("membership", jax.nn.softmax(joint))


def main() -> None:
    file, (warm_up, draws) = Path(sys.argv[1]), map(int, sys.argv[2:])
    job, compiling_s = pickle.loads(file.read_bytes()), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling_s.append(seconds * event.endswith("backend_compile_duration"))
    )
    kernel = infer.NUTS(lambda: hierarchy(job), max_tree_depth=5, init_strategy=infer.init_to_uniform(radius=0.5))
    mcmc = infer.MCMC(kernel, num_warmup=warm_up, num_samples=draws, num_chains=CHAINS, progress_bar=False)
    began_s = time.process_time()
    mcmc.run(jax.random.key(1))
    membership = np.asarray(mcmc.get_samples()["membership"])
    file.write_bytes(pickle.dumps((time.process_time() - began_s - sum(compiling_s), membership)))


if __name__ == "__main__":
    main()

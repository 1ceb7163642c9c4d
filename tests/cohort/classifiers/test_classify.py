import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.cohorts import TIME_MS, bump, chirp_responses, noise_uv, write_cohort
from edge_app.analysis.trace import Trace
from edge_app.cohort.classifiers import classify as classifying
from edge_app.cohort.classifiers.classify import METHODS
from edge_app.cohort.classifiers.discriminant import learn_discriminant
from edge_app.cohort.classifiers.neighbours import NeighbourLearner
from edge_app.cohort.classifiers.rule import Training
from edge_app.cohort.classifiers.traits import TraitLearner
from edge_app.cohort.classifiers.validation import Trial
from edge_app.cohort.curves import Curves
from edge_app.cohort.layout import Layout, Slot
from edge_app.cohort.measures import KINDS
from edge_app.cohort.progress import quietly
from edge_app.cohort.subjects import load_cohort
from tests.cohort import plain


def curves_of(folder, uv):
    return load_cohort(write_cohort(folder, uv, ["a"] * len(uv))).curves


def learner(method, curves):
    if method == "traits":
        return TraitLearner(curves, np.arange(len(curves.people)), by_sex=False)
    if method == "knn":
        return NeighbourLearner(curves, 3, KINDS, quietly)
    return lambda training: learn_discriminant(curves, training)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_a_clear_difference_in_plain_tables(manifest, classify, method):
    report = classify(manifest, method, "--json").json
    assert list(report["groups"]) == ["ill"]
    found = report["groups"]["ill"]
    assert found["permutation_p"] < 0.05 and found["better_than_chance"]
    for figures in found["in_sample"], found["cross_validated"]:
        assert figures["sensitivity"] == figures["specificity"] == 1
        assert figures["sensitivity_ci"] == pytest.approx([0.025 ** (1 / 8), 1])


@pytest.mark.parametrize("method", ["traits", "knn"])
def test_a_difference_planted_in_real_curves_holds_on_new_people(
    tmp_path, real_data, classify, method
):
    time_ms, uv = chirp_responses(real_data)
    uv[1::2] += 0.5 * bump(time_ms, 3, 4)
    manifest = write_cohort(tmp_path, uv, ["well", "ill"] * 11, time_ms=time_ms)
    found = classify(manifest, method, "--json").json["groups"]["ill"]
    assert found["cross_validated"]["balanced_accuracy"] > 0.85
    if method == "traits":
        raw = [trait for trait in found["traits"] if trait["curve"] == "raw"]
        strongest = min(raw, key=lambda trait: trait["p"])
        assert 2.8 < strongest["from_ms"] < 3.3 and 3.7 < strongest["to_ms"] < 4.2


def test_the_discriminant_finds_that_difference_on_average_over_who_gets_it(real_data):
    time_ms, real_uv = chirp_responses(real_data)
    layout = Layout(slots=[Slot(name="chirp")], pairs=[], from_ms=0, to_ms=10)
    labels, accuracies = np.repeat([1, 0], 11), []
    for seed in range(20):
        uv = np.random.default_rng(seed).permutation(real_uv[:, 0])
        uv[:11] += 0.5 * bump(time_ms, 3, 4)
        curves = Curves(layout, [[Trace("chirp", time_ms, row)] for row in uv], [None] * 22)
        trial = Trial(curves, learner("lda", curves), 5, np.random.default_rng(0))
        accuracies.append(trial.accuracy(labels))
    assert np.mean(accuracies) > 0.85


@pytest.mark.parametrize("method", METHODS)
def test_noise_is_classified_no_better_than_a_coin(tmp_path, method):
    curves = curves_of(tmp_path, noise_uv((30, 2), 0))
    trial = Trial(curves, learner(method, curves), 5, np.random.default_rng(0))
    accuracies = [trial.accuracy_by_chance(np.repeat([1, 0], [12, 18])) for _ in range(60)]
    assert np.mean(accuracies) == pytest.approx(0.5, abs=0.05)


def test_traits_look_good_on_noise_only_in_sample(tmp_path, classify):
    names = [f"t{k}" for k in range(12)]
    groups = ["ill"] * 17 + ["well"] * 25
    manifest = write_cohort(tmp_path, noise_uv((42, 12), 1), groups, names=names)
    found = classify(manifest, "traits", "--json").json["groups"]["ill"]
    assert found["in_sample"]["balanced_accuracy"] > 0.8
    assert found["cross_validated"]["balanced_accuracy"] < 0.65
    assert found["permutation_p"] > 0.05 and "NO BETTER THAN CHANCE" in found["notice"]


@pytest.mark.parametrize("method", METHODS)
def test_nothing_of_a_held_out_person_reaches_the_rule(tmp_path, method):
    uv, training = noise_uv((20, 2), 0), Training(np.arange(8), np.arange(8, 16))
    rules = [learner(method, curves_of(tmp_path, uv))(training).model_dump()]
    uv[16:] = 5 * noise_uv((4, 2), 1)
    rules.append(learner(method, curves_of(tmp_path, uv))(training).model_dump())
    assert rules[0] == rules[1]


def test_everyone_is_held_out_once_and_never_while_in_training(tmp_path):
    curves, labels = curves_of(tmp_path, noise_uv((23, 1), 0)), np.repeat([0, 1, 2], [10, 8, 5])
    folds = list(Trial(curves, lambda t: t, 5, np.random.default_rng(0)).held_out(labels))
    assert sorted(np.concatenate([rows for rows, _ in folds])) == list(range(23))
    for rows, (patients, controls, others) in folds:
        assert sorted([*rows, *patients, *controls, *others[0]]) == list(range(23))
        assert set(labels[rows]) == {0, 1, 2}


def test_traits_are_those_of_the_papers_steps_done_plainly(tmp_path):
    uv = noise_uv((40, 1), 3).round(6)
    patients, controls, other = np.arange(12), np.arange(12, 26), np.arange(26, 37)
    uv[patients] += 0.3 * bump(TIME_MS, 2, 3) + 0.12 * bump(TIME_MS, 4, 5)
    uv[[*patients, *other]] += 0.3 * bump(TIME_MS, 7, 8)
    curves = curves_of(tmp_path, uv)
    rule = learner("traits", curves)(Training(patients, controls, [other]))
    expected, points = plain.traits(TIME_MS, uv[:, 0].round(6), patients, controls, other)
    traits = rule.by_sex["any"]
    assert len(expected) > 1
    assert list(zip(traits.start, traits.stop, traits.weights, strict=True)) == expected
    assert rule.scores(curves, np.arange(40)) == pytest.approx(points / traits.weights.sum())


def test_the_discriminant_is_scikit_learns_on_the_best_two_traces(tmp_path, person):
    uv = np.array([[*person(k, False), person(k + 50, False)[0]] for k in range(30)])
    uv[:12, [0, 2]] += 0.15 * bump(TIME_MS, 7, 8)
    curves = load_cohort(write_cohort(tmp_path, uv, "a" * 30, names="xyz")).curves
    rule = learn_discriminant(curves, Training(np.arange(12), np.arange(12, 24)))
    assert rule.traces == (0, 2)
    on_grid = curves.template_uv[:, [0, 2]]
    templates = [on_grid[[c for c in range(12, 24) if c != k]].mean(axis=0) for k in range(30)]
    z = np.array([list(map(plain.template_z, on_grid[k], templates[k])) for k in range(30)])
    theirs = LinearDiscriminantAnalysis().fit(z[:24], np.arange(24) < 12)
    expected = theirs.predict_proba(z[24:])[:, 1]
    assert rule.scores(curves, np.arange(24, 30)) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("k", [1, 3, 5])
def test_the_neighbours_are_scikit_learns_on_scaled_features(tmp_path, k):
    uv = noise_uv((40, 2), 2)
    uv[:12] += 0.05 * np.sin(2 * np.pi * 0.9 * TIME_MS)
    curves = curves_of(tmp_path, uv)
    rule = NeighbourLearner(curves, k, ["spectral"], quietly)(
        Training(np.arange(12), np.arange(12, 26))
    )
    assert len(rule.features) > 1 and all(".spectral_" in name for name in rule.features)
    values = np.array([curves.measures()[name] for name in rule.features]).T
    theirs = make_pipeline(StandardScaler(), KNeighborsClassifier(k))
    expected = theirs.fit(values[:26], np.arange(26) < 12).predict_proba(values[26:])[:, 1]
    assert rule.scores(curves, np.arange(26, 40)) == pytest.approx(expected)


def test_each_patient_group_gets_traits_of_its_own(tmp_path, person, classify):
    uv = np.array([person(k, False) for k in range(36)])
    uv[12:24] += 0.5 * bump(TIME_MS, 7, 8)
    uv[24:] += 0.5 * bump(TIME_MS, 8.6, 9.6)
    manifest = write_cohort(tmp_path, uv, np.repeat(["well", "a", "b"], 12).tolist())
    groups = classify(manifest, "traits", "--json").json["groups"]
    for name, middle_ms in ("a", 7.5), ("b", 9.1):
        assert any(t["from_ms"] < middle_ms < t["to_ms"] for t in groups[name]["traits"])
        matched = [subject["group"] for subject in groups[name]["subjects"] if subject["match"]]
        assert matched.count(name) >= 11 and len(matched) <= 13
    # Any departure from the template lowers z, so the discriminant cannot tell these two apart.
    assert "It also matches 12 of the 12 in b." in classify(manifest, "lda").out


def test_traits_are_found_within_each_sex(tmp_path, person, classify):
    uv = np.array([person(k, False) for k in range(40)])
    uv[20::2] += 0.5 * bump(TIME_MS, 7, 8)
    uv[21::2] += 0.5 * bump(TIME_MS, 8.6, 9.6)
    sexes = ["F", "m", "female", "M"] * 10
    manifest = write_cohort(tmp_path, uv, ["well"] * 20 + ["ill"] * 20, sexes)
    found = classify(manifest, "traits", "--json").json["groups"]["ill"]
    early = {t["sex"] for t in found["traits"] if t["from_ms"] < 7.5 < t["to_ms"]}
    assert early == {"female"} and found["cross_validated"]["balanced_accuracy"] > 0.85
    assert found["without_sex"]["sensitivity"] < found["cross_validated"]["sensitivity"]


def test_a_difference_of_sex_is_not_taken_for_one_of_health(tmp_path, person, classify):
    women = [k < 13 or k >= 30 for k in range(32)]
    uv = np.array([person(k, woman) for k, woman in enumerate(women)])
    sexes = ["F" if woman else "M" for woman in women]
    manifest = write_cohort(tmp_path, uv, ["ill"] * 16 + ["well"] * 16, sexes)
    assert classify(manifest, "lda", "--json").json["groups"]["ill"]["permutation_p"] > 0.05
    pooled = classify(manifest, "lda", "--ignore-sex", "--json").json
    assert pooled["groups"]["ill"]["permutation_p"] < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_the_smallest_cohort_runs_and_cannot_claim_to_beat_chance(
    tmp_path, person, classify, method
):
    uv = np.array([person(k, k >= 3)[:1, :170] for k in range(6)])
    groups, sexes = ["well"] * 3 + ["ill"] * 3, ["F", "M", "", "F", "F", "M"]
    manifest = write_cohort(tmp_path, uv, groups, sexes, time_ms=TIME_MS[:170])
    ran = classify(manifest, method)
    assert "NO BETTER THAN CHANCE" in ran.out and "Only 0 to 8.5 ms" in ran.err


def test_the_same_seed_gives_the_same_report(tmp_path, classify):
    manifest = write_cohort(tmp_path, noise_uv((16, 2), 0), ["well", "ill"] * 8)
    first, again, other = (classify(manifest, "lda", "--seed", s, "--json").json for s in (1, 1, 2))
    assert first == again and first["groups"] != other["groups"]


def test_long_work_shows_progress_on_stderr_only(manifest, classify, monkeypatch):
    monkeypatch.setattr("edge_app.cli.commands.cohort._QUIET_S", 0)
    ran = classify(manifest, "lda", "--json")
    assert "Permutations for ill: 29 of 30" in ran.err and ran.json["groups"]


def test_too_many_neighbours_are_refused(manifest, classify):
    ran = classify(manifest, "knn", "--k", 13)
    assert ran.code == 2 and "from 1 to 11" in ran.err


def test_the_python_api_gives_what_the_command_prints(manifest, classify):
    ours = classifying.classify(
        load_cohort(manifest), method="knn", control="WELL", permutations=30
    )
    assert ours.to_dict() == classify(manifest, "knn", "--json").json

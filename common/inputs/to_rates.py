"""One series' values to rates that each hold for a time, whatever form the file has them in."""

from dataclasses import dataclass, field, replace

import numpy as np

from common.arrays import Floats, Ints
from common.errors import count, excerpt
from common.inputs.counters import Counter, Verdict, falls_often
from common.inputs.means import Rows
from common.inputs.measures import COUNT, Amounts, Form, Hint, Measure, spelled_unit
from common.inputs.sheet import Column
from common.inputs.slips import lone_spikes, looks_reversed, ordinary_peak
from common.inputs.steps import has_own_step, spans_of, stated_ends, steps_of, usual_step
from common.inputs.times import Times
from common.inputs.written import Converted
from common.notes import Findings, Notes, doubt
from common.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

_MOST_SHARE = 1.5  # Panels can pass their rating in cold sun.
# A rise of this many times all others is more likely a merged counter than real.
_JUMP_RATIO = 100
_LONG_GAP_S = 3 * SECONDS_PER_HOUR


@dataclass(frozen=True)
class RateMaker:
    """Makes the rates of each series in one column, and gathers `findings` on what it did.

    `seconds` has the time of each of the table's rows. `negative` collects the rows read as 0,
    `totals` the series read as running totals, and `flat` those that could be totals at rest.
    """

    column: Column
    times: Times
    seconds: Ints
    amounts: Amounts
    findings: Findings
    negative: list[Ints] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)
    flat: list[str] = field(default_factory=list)

    def rates(self, name: str, rows: Ints, converted: Converted, measure: Measure) -> Rows:
        """The rates of these rows, which rise in time. `name` is the series' name in a note."""
        values = self._signed(name, rows, converted.values, measure)
        form = converted.form
        counter = self._counter(name, rows, values, form, measure)
        if form is None and (counter or (measure.window_s or 1) != 1):
            form = Form.AMOUNT
            values = values * self.amounts.units[spelled_unit(self.amounts.amount_unit)].size
            counter = counter and replace(counter, readings=values[counter.kept])
        if converted.is_assumed:
            self._note_assumed_unit(name, form, measure)
        if counter:
            rows, timed = self._from_counter(name, rows, values, counter)
        else:
            rows, timed = self._from_steps(rows, values, form, measure)
        timed = self._without_spikes(rows, timed, measure)
        self._require_within_limit(rows, timed.values, form)
        return timed

    def note_column(self, notes: Notes) -> None:
        """Add the notes that concern the column as a whole, once all its series are made."""
        # Where one site's values are a total, so are those of a site that made nothing.
        for name in self.flat if self.totals else ():
            self._doubt_total(name)
        if len(negative := np.concatenate([np.zeros(0, np.int64), *self.negative])):
            how_many = count(len(negative), "negative value")
            line = self.column.lines[int(negative.min())]
            notes.add(f"Read {how_many} of {excerpt(self.column.name)} as 0, from line {line} on.")

    def _signed(self, name: str, rows: Ints, values: Floats, measure: Measure) -> Floats:
        """The values with none below 0."""
        if not (measure.reversed or (values < 0).any()):
            return values
        if not self.amounts.may_dip:
            raise self.column.error(int(rows[(values < 0).argmax()]), self._limits(None))
        key = self.amounts.key
        if measure.reversed:
            values = -values
            if (values < 0).any():
                self.findings.add("Read the positive values of {} as 0.", name)
        elif measure.reversed is None and looks_reversed(values):
            sentence = (
                "The sign of {} seems reversed. Its negative values are read as the "
                f"{self.amounts.noun}, and the others as 0. If that is wrong, set reversed = false "
                f"in {key}."
            )
            self.findings.add(doubt(sentence), name)
            values = -values
        else:
            is_mostly_negative = (values < 0).sum() > (values > 0).sum() and np.nansum(values) < 0
            if measure.reversed is None and is_mostly_negative:
                sentence = (
                    "{} is mostly negative, and counts as 0 there. If its sign is reversed, "
                    f"set reversed = true in {key}."
                )
                self.findings.add(doubt(sentence), name)
            self.negative.append(rows[values < 0])
        return np.where(values <= 0, 0, values)

    def _counter(
        self, name: str, rows: Ints, values: Floats, form: Form | None, measure: Measure
    ) -> Counter | None:
        """The values as a running total, if they are one."""
        key = self.amounts.key
        if measure.counter is False or np.isnan(values).all():
            return None
        if measure.counter and form in (Form.RATE, Form.SHARE):
            raise self.column.heading_error(
                "is no amount, and so no running total. Give it a unit such as "
                f"{self.amounts.amount_unit} in {key}."
            )
        is_suspect = measure.counter or measure.hint is Hint.STRONG
        if form is Form.SHARE or (not is_suspect and falls_often(values)):
            return None
        counter = Counter.of(self.seconds[rows], values)
        if measure.counter:
            return counter
        verdict = counter.verdict(measure.hint)
        by_values_alone = measure.hint is Hint.NONE
        if form is Form.RATE:
            if verdict is Verdict.YES and not counter.is_straight:
                sentence = (
                    "{} only rises, as a running total does, but its unit is that of a rate. If it "
                    f"is a total, give its true unit in {key}."
                )
                self.findings.add(doubt(sentence), name)
            return None
        # Values with no unit are rates unless much speaks against that, since rates can grow too.
        may_grow = (
            form is None and by_values_alone and (counter.is_straight or not counter.is_far_on)
        )
        if verdict is Verdict.YES and not may_grow:
            sentence = (
                "Read {} as a running total, and took its differences. If it is none, set "
                f"counter = false in {key}."
            )
            is_unsure = by_values_alone or counter.never_moves
            self.findings.add(doubt(sentence) if is_unsure else sentence, name)
            self.totals.append(name)
            return counter
        may_be = verdict is Verdict.MAYBE or (counter.never_moves and not by_values_alone)
        if verdict is Verdict.YES or (may_be and form is Form.AMOUNT) or is_suspect:
            self._doubt_total(name)
        elif counter.readings[0] > 0 and (counter.changes >= 0).all():
            self.flat.append(name)
        return None

    def _doubt_total(self, name: str) -> None:
        sentence = (
            "{} may be a running total, but its values do not show that for sure, so it is not "
            f"read as one. Set counter = true or false in {self.amounts.key}."
        )
        self.findings.add(doubt(sentence), name)

    def _note_assumed_unit(self, name: str, form: Form | None, measure: Measure) -> None:
        unit = self.amounts.amount_unit if form is Form.AMOUNT else self.amounts.rate_unit
        fix = f"Name it in the heading, or in {self.amounts.key}."
        if form is not Form.AMOUNT:
            fix += f" For amounts in each step, give one such as {self.amounts.amount_unit}."
        if measure.unit_is_unclear and unit != COUNT:
            sentence = f"{{}} does not tell its unit, and is read as {unit}. {fix}"
            self.findings.add(doubt(sentence), name)
        elif unit != COUNT:
            self.findings.add(f"Values with no unit are read as {unit}. {fix}", name)

    def _from_steps(
        self, rows: Ints, values: Floats, form: Form | None, measure: Measure
    ) -> tuple[Ints, Rows]:
        """Rows that each stand for their step. An amount is spread over the time it was made in."""
        if has_own_step(self.seconds[rows], filled := ~np.isnan(values)):
            rows, values = rows[filled], values[filled]
        seconds, ending = self.seconds[rows], self.times.ending
        if self.times.lengths_s is None:
            starts, ends = spans_of(seconds, ending)
            usual_s = usual_step(np.diff(seconds))
        else:
            starts, ends = seconds, stated_ends(seconds, self.times.lengths_s[rows])
            usual_s = usual_step(ends - starts)
        if form is Form.AMOUNT:
            steps_s = steps_of(seconds, ending) if self.times.lengths_s is None else ends - starts
            values = values / (measure.window_s or steps_s)
        return rows, Rows(starts, ends, values, usual_s)

    def _from_counter(
        self, name: str, rows: Ints, values: Floats, counter: Counter
    ) -> tuple[Ints, Rows]:
        """Each rise, spread from one reading to the next. Its row is that of the later reading."""
        slips = rows[~counter.kept & ~np.isnan(values)]
        self._note_rows("Left out readings that the total jumps to and back from: {}.", slips)
        rows, seconds = rows[counter.kept], counter.seconds
        if len(rows) < 2:
            raise self.column.error(int(rows[0]), "is a running total's only reading. Add more.")
        apart, rises = np.diff(seconds), counter.rises()
        rates = rises / apart
        # The rise across 29 February holds that day's too, which the replayed year lacks.
        real_s = np.diff(self.times.stamps.take(rows).hours_since_1970()) * SECONDS_PER_HOUR
        for step in np.flatnonzero(real_s - apart > SECONDS_PER_DAY / 2).tolist():
            rates[step] = rates[step - 1] if step else rises[step] / real_s[step]
        if counter.resets.any():
            resets = count(int(counter.resets.sum()), "time")
            line = self.column.lines[int(rows[1:][counter.resets.argmax()])]
            self.findings.add(
                "A running total begins again from 0: {}.", f"{name} {resets}, from line {line} on"
            )
        usual_s = usual_step(apart)
        self._note_rows(
            "What a total rose by in a long gap is spread evenly over the gap, up to {}.",
            rows[1:][(apart > max(_LONG_GAP_S, 2 * usual_s)) & (rises > 0)],
        )
        if self.amounts.spike_ratio is None:
            self._note_rows(
                doubt("A total leaps by far more than in any other step, and that is kept: {}."),
                rows[1:][rates > ordinary_peak(rates, _JUMP_RATIO)],
            )
        return rows[1:], Rows(seconds[:-1], seconds[1:], rates, usual_s)

    def _without_spikes(self, rows: Ints, timed: Rows, measure: Measure) -> Rows:
        if self.amounts.spike_ratio is None or measure.keep_spikes:
            return timed
        # The more rows a series has, the surer its ordinary peak is. So a row of a day counts only
        # as an hour, and many rows of minutes count as up to a week.
        known = int(np.isfinite(timed.values).sum())
        days = known * min(timed.usual_step_s, SECONDS_PER_HOUR) / SECONDS_PER_DAY
        days = max(days, min(known / 24, 7))
        ratio = self.amounts.spike_ratio(measure.kind, days)
        if not (spikes := lone_spikes(timed.starts, timed.values, ratio)).any():
            return timed
        self._note_rows(
            "A lone value far above all others is taken for a meter's slip, and the value before "
            f"holds: {{}}. To keep it, set keep_spikes = true in {self.amounts.key}.",
            rows[spikes],
        )
        before = np.maximum.accumulate(np.where(spikes, 0, np.arange(len(rows))))
        return timed._replace(values=np.where(spikes, np.nan, timed.values)[before])

    def _note_rows(self, sentence: str, rows: Ints) -> None:
        for row in rows.tolist():
            cell = excerpt(self.column.cells[row])
            self.findings.add(sentence, f"{cell} on line {self.column.lines[row]}")

    def _require_within_limit(self, rows: Ints, rates: Floats, form: Form | None) -> None:
        if (wrong := rates > (_MOST_SHARE if form is Form.SHARE else self.amounts.most)).any():
            raise self.column.error(int(rows[wrong].min()), self._limits(form))

    def _limits(self, form: Form | None) -> str:
        if form is Form.SHARE:
            return "must be from 0 to 1, or the heading must say (%). Correct it."
        limit = f"{self.amounts.most:g} {self.amounts.rate_unit}"
        over_step = " over its step" if form is Form.AMOUNT else ""
        return f"must be from 0 to {limit}{over_step}. Correct it."

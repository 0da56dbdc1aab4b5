//! Duty hours: `Mon-Fri 08:00-17:00`, `Sat Sun`, `17:00-08:00`.

use std::fmt;

use jiff::civil::DateTime;

use super::section::Parsed;
use crate::page::text;

const DAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const DAY: u16 = 24 * 60;
const WEEK: u16 = 7 * DAY;

/// Minutes since Monday began, by the local clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeekTime(u16);

impl WeekTime {
    pub fn all() -> impl Iterator<Item = WeekTime> {
        (0..WEEK).map(WeekTime)
    }

    pub fn next(self) -> WeekTime {
        WeekTime((self.0 + 1) % WEEK)
    }
}

impl From<DateTime> for WeekTime {
    fn from(time: DateTime) -> WeekTime {
        let [day, hour, minute] =
            [time.weekday().to_monday_zero_offset(), time.hour(), time.minute()]
                .map(|number| u16::from(number.unsigned_abs()));
        WeekTime(day * DAY + hour * 60 + minute)
    }
}

impl fmt::Display for WeekTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (day, minute) = (DAYS[usize::from(self.0 / DAY)], self.0 % DAY);
        write!(f, "{day:.3} {:02}:{:02}", minute / 60, minute % 60)
    }
}

/// A shift that begins on each of `days`, and may run on into the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Duty {
    days: [bool; 7],
    start: u16,
    length: u16,
}

impl Duty {
    pub(super) fn parse(text: &str) -> Parsed<Duty> {
        let text = text.replace('–', "-");
        let text = text.split('-').map(str::trim).collect::<Vec<_>>().join("-");
        let (mut days, mut hours) = (None::<[bool; 7]>, None);
        for word in text.split_whitespace() {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            match (day(first).zip(day(last)), minute(first).zip(minute(last))) {
                (Some((first, last)), _) => {
                    let days = days.get_or_insert_default();
                    (0..=(last + 7 - first) % 7).for_each(|n| days[(first + n) % 7] = true);
                }
                (_, Some(range)) if hours.is_none() && word.contains('-') => hours = Some(range),
                _ => {
                    let word = text::quote(word);
                    return Err(format!(
                        "{word} does not fit duty hours such as Mon-Fri 08:00-17:00"
                    ));
                }
            }
        }
        let (start, end) = hours.map_or((0, 0), |(start, end)| (start % DAY, end % DAY));
        let length = if end > start { end - start } else { end + DAY - start };
        Ok(Duty { days: days.unwrap_or([true; 7]), start, length })
    }

    pub fn covers(&self, time: WeekTime) -> bool {
        let starts =
            (0..).zip(self.days).filter(|(_, on)| *on).map(|(day, _)| day * DAY + self.start);
        starts.into_iter().any(|start| (time.0 + WEEK - start) % WEEK < self.length)
    }
}

fn day(word: &str) -> Option<usize> {
    let word = word.to_lowercase();
    DAYS.iter().position(|day| word.len() >= 3 && day.to_lowercase().starts_with(&word))
}

fn minute(word: &str) -> Option<u16> {
    let (hour, minute) = word.split_once(':')?;
    let (hour, minute): (u8, u8) = (hour.parse().ok()?, minute.parse().ok()?);
    Some(u16::from(hour) * 60 + u16::from(minute)).filter(|total| minute < 60 && *total <= DAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(duty: &str) -> String {
        let duty = Duty::parse(duty).unwrap();
        let edges = WeekTime::all().filter(|time| duty.covers(*time) != duty.covers(time.next()));
        edges.map(|time| time.next().to_string()).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn shifts_begin_and_end_on_the_minute() {
        assert_eq!(span("tue 8:00 - 17:30"), "Tue 08:00, Tue 17:30");
        assert_eq!(span("Fri 17:00-08:00"), "Fri 17:00, Sat 08:00");
        assert_eq!(span("Sunday 22:00-06:00"), "Mon 06:00, Sun 22:00");
        assert_eq!(span("Sat-Mon"), "Tue 00:00, Sat 00:00");
        assert_eq!(span("Tue Thu 18:00-24:00"), "Tue 18:00, Wed 00:00, Thu 18:00, Fri 00:00");
        assert_eq!(span("00:00-24:00"), "");
    }

    #[test]
    fn nonsense_is_refused() {
        for duty in ["Mo", "08:00", "8-17", "08:60-09:00", "25:00-01:00", "1:00-2:00 3:00-4:00"] {
            assert!(Duty::parse(duty).is_err(), "{duty}");
        }
    }
}

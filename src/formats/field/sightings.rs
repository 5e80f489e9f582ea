//! Two readers' lists of ids and times: number plates, or Bluetooth or Wi-Fi addresses.

use super::{DATE, DIRECTION, PLACE, TIME};
use crate::api::calibrate::matches::Sighting;
use crate::api::calibrate::survey::MatchOptions;
use crate::api::table::FromTable;
use crate::api::{Code, Problem, limits};
use crate::formats::File;
use crate::formats::table::{Role, Skip, Table, is_placeholder, zone_us};

const ID: Role = Role {
    name: "id",
    exactly: "id vehicle veh tag hash address registration reg vrn vrm lpn kennzeichen kenteken",
    mentions: "plate mac vehicleid vehid tagid licence license",
};
/// These name the vehicle where a plain `id` numbers the rows.
const VEHICLE: Role = Role { exactly: ID.exactly.split_at("id ".len()).1, ..ID };

/// What a list's times are counted from.
#[derive(Clone, Copy, Default)]
struct Origin {
    has_dates: bool,
    /// The zone of the first time that names one. Later ones are turned into it.
    zone_us: Option<i64>,
}

/// Upstream, and then downstream.
pub fn read(
    files: [File; 2],
    options: &MatchOptions,
) -> Result<[FromTable<Vec<Sighting>>; 2], Problem> {
    let mut origin = Origin::default();
    let mut read = |file: File| {
        let list = read_one(file.bytes, options, &mut origin)
            .map_err(|problem| problem.in_file(file.name));
        list.map(|list| (list, origin.has_dates))
    };
    let ((upstream, first), (downstream, second)) = (read(files[0])?, read(files[1])?);
    if first != second {
        let detail = "One list's times have dates and the other's have none. Write both alike, or name date_column.";
        return Err(Problem::new(Code::InvalidRequest, detail));
    }
    Ok([upstream, downstream])
}

fn read_one(
    file: &[u8],
    options: &MatchOptions,
    origin: &mut Origin,
) -> Result<FromTable<Vec<Sighting>>, Problem> {
    let mut table = Table::open(file, &options.reading(), &[&ID, &TIME])?;
    let (mut chose_id, mut chose_time) = (options.id_column.clone(), options.time_column.clone());
    if let (false, &[one, other]) = (table.has_headings(), table.unread().as_slice()) {
        let is_time = table.holds_values(other)
            && (!table.holds_values(one)
                || table.samples(other).any(|cell| cell.contains([':', '.'])));
        let [id, time] = if is_time { ["1", "2"] } else { ["2", "1"] };
        (chose_id, chose_time) = (chose_id.or(Some(id.into())), chose_time.or(Some(time.into())));
    }
    let role = if table.likeliest(&VEHICLE).is_empty() { &ID } else { &VEHICLE };
    let date = table.find(&DATE, options.date_column.as_deref())?;
    let [id, time] =
        table.require_all([(role, chose_id.as_deref()), (&TIME, chose_time.as_deref())])?;
    let clock = table.clock(time, date, true)?;
    table.name_marks();
    let mut others = table.unread();
    others.retain(|&column| table.fits(column, &DIRECTION) || table.fits(column, &PLACE));
    table.name_varying(
        others,
        "All rows count as one reader's, in one direction. Remove the others.",
    );
    let mut sightings = Vec::new();
    let (report, warnings) = table.read(limits::TABLE_ROWS, &mut |row| {
        // Readers differ in case, and in what they put between the parts.
        let letters = row.text(id).chars().filter(|letter| letter.is_alphanumeric());
        let name: String = letters.flat_map(char::to_uppercase).take(200).collect();
        if name.is_empty() || is_placeholder(row.text(id)) {
            return Err(Skip::absent(row, id));
        }
        let moment = clock.read_onward(row)?;
        let ahead_us = zone_us(row.text(time))
            .map_or(0, |zone_us| zone_us - *origin.zone_us.get_or_insert(zone_us));
        origin.has_dates = moment.has_date;
        sightings.push(Sighting {
            id: name,
            time_s: (moment.us - ahead_us) as f64 / 1e6,
            line: row.line,
        });
        Ok(())
    })?;
    Ok(FromTable { data: sightings, report, warnings })
}

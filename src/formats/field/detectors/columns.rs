//! Which columns of a detector's table hold what, and in which units.

use std::collections::BTreeMap;

use crate::api::stream::fit::FitOptions;
use crate::api::table::Units;
use crate::api::warning::WarningCode;
use crate::api::{Code, Problem};
use crate::formats::field::SPEED;
use crate::formats::table::{Column, Quantity, Role, Table};

pub const FLOW: Role = Role {
    name: "flow",
    exactly: "q vph vphpl vehh vehhr vol n veh vehs vehicles traffic totalflow totalvolume",
    mentions: "flow flows volume count counts intensity verkehrsstärke anzahl débit intensidad \
        intensiteit",
};
pub const DENSITY: Role = Role {
    name: "density",
    exactly: "k rho dens vehkm vehmi vpkm vpmi",
    mentions: "density concentration dichte densité densidad",
};
pub const OCCUPANCY: Role = Role {
    name: "occupancy",
    exactly: "",
    mentions: "occ occupancy belegung occupation ocupación",
};
pub const INTERVAL: Role = Role {
    name: "interval",
    exactly: "interval intervallength duration period periodlength aggregation binsize",
    mentions: "",
};
pub const DETECTOR: Role = Role {
    name: "detector",
    exactly: "lane laneid laneno lanenumber detid detector detectorid station stationid sensor \
        sensorid loop loopid site siteid",
    mentions: "",
};
const ROLES: [&Role; 4] = [&SPEED, &FLOW, &DENSITY, &OCCUPANCY];

/// One lane's columns, in the order of [`ROLES`].
pub type Lane = [Option<Column>; 4];

/// Columns such as `Lane 1 Flow` and `speed_2` if there are such, or else one of each kind.
pub fn lane_columns(table: &mut Table, options: &FitOptions) -> Result<Vec<Lane>, Problem> {
    let chosen = [
        &options.speed_column,
        &options.flow_column,
        &options.density_column,
        &options.occupancy_column,
    ];
    let mut numbered = BTreeMap::<u32, Lane>::new();
    if chosen.iter().all(|name| name.is_none()) {
        for (index, role) in ROLES.iter().enumerate() {
            for (number, column) in table.numbered(role) {
                numbered.entry(number).or_default()[index] = Some(column);
            }
        }
    }
    // Lanes that are only counted apart share the road's speed.
    if let &[speed] = table.likeliest(&SPEED).as_slice()
        && table
            .likeliest(&FLOW)
            .iter()
            .all(|&column| numbered.values().any(|lane| lane[1] == Some(column)))
        && numbered.values().all(|lane| lane[0].is_none())
    {
        numbered.values_mut().for_each(|lane| lane[0] = Some(speed));
    }
    let mut lanes: Vec<Lane> =
        numbered.into_values().filter(|lane| lane.iter().flatten().count() > 1).collect();
    let is_wide = lanes.len() > 1;
    let needs_occupancy = |lane: &Lane| {
        chosen[3].is_some()
            || (lane[2].is_none()
                && (options.vehicle_length_m.is_some() || lane[0].and(lane[1]).is_none()))
    };
    if is_wide {
        for lane in &mut lanes {
            lane[3] = lane[3].filter(|_| needs_occupancy(lane));
            ROLES.iter().zip(*lane).for_each(|(role, column)| {
                column.into_iter().for_each(|column| table.take(role.name, column))
            });
        }
    } else {
        let mut lane = [None; 4];
        // A column that the user names is spoken for, whatever its heading.
        let mut order = [0, 2, 1, 3];
        order.sort_by_cached_key(|&role| chosen[role].is_none());
        for role in order {
            let is_there = chosen[role].is_some()
                || table.likeliest(ROLES[role]).iter().any(|&column| table.is_filled(column));
            if is_there && (role < 3 || needs_occupancy(&lane)) {
                lane[role] = table.find(ROLES[role], chosen[role].as_deref())?;
            }
        }
        lanes = vec![lane];
    }
    let [speed, flow, density, occupancy] = lanes[0];
    if [speed, flow, density.or(occupancy)].iter().flatten().count() < 2 {
        return Err(table.missing(
            if speed.is_none() { &SPEED } else { &FLOW },
            "; any two of flow, speed and density will do",
        ));
    }
    if lanes.iter().any(|lane| lane[3].is_some()) && options.vehicle_length_m.is_none() {
        let detail = "Occupancy gives no density without a length. Add vehicle_length_m: the mean vehicle's plus the detector's, often about 6.5.";
        return Err(Problem::at(Code::InvalidRequest, "/vehicle_length_m", detail));
    }
    Ok(lanes)
}

/// The units of the columns that name none: as chosen, or like those that do.
pub fn is_us(table: &mut Table, lanes: &[Lane], chosen: Option<Units>) -> bool {
    let named = [(0, Quantity::Speed), (2, Quantity::Density)]
        .iter()
        .find_map(|&(role, quantity)| lanes[0][role]?.unit_of(quantity));
    if chosen.is_none() && named.is_none() {
        let message = "The table names no units, so km/h and veh/km were assumed. Add units=us for mph and veh/mi, or units=metric.";
        table.warnings.add(WarningCode::UnitsAssumed, message);
    }
    chosen.map_or(named.is_some_and(|unit| unit.is_us), |units| units == Units::Us)
}

pub fn is_per_lane(heading: &str) -> bool {
    let letters: String = heading
        .to_lowercase()
        .chars()
        .filter(|letter| letter.is_alphanumeric() || *letter == '/')
        .collect();
    ["/ln", "/lane", "perlane", "vphpl", "vpmpl"].iter().any(|mark| letters.contains(mark))
}

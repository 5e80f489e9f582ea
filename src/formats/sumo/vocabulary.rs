//! Every element and attribute of SUMO's schemas, as honoured, harmless, or able to change the answer.
//!
//! Only the first two kinds are listed. Whatever else a file holds is named in a warning.

use std::collections::HashSet;

use super::net::STOPPING_PLACES;
use super::xml::{Element, Visit, is_true};
use crate::api::warning::{About, WarningCode, Warnings};
use crate::formats::among;

const MOST_NAMED: usize = 200;

/// With all that they hold: detectors, outputs, drawings and notes.
const HARMLESS_ELEMENTS: [&str; 29] = [
    "location",
    "metadata",
    "roundabout",
    "prohibition",
    "neigh",
    "conflict",
    "poly",
    "poi",
    "vTypeProbe",
    "e1Detector",
    "inductionLoop",
    "e2Detector",
    "laneAreaDetector",
    "e3Detector",
    "entryExitDetector",
    "edgeData",
    "laneData",
    "timedEvent",
    "routeProbe",
    "instantInductionLoop",
    "railSignalConstraints",
    "overheadWireSegment",
    "tractionSubstation",
    "overheadWireClamp",
    "overheadWire",
    "deadlock",
    "meso",
    "access",
    "space",
];
/// With all that they hold: demand that is no motor traffic, or that changes as the simulation runs.
const UNCOUNTED: [&str; 7] =
    ["person", "personFlow", "container", "containerFlow", "calibrator", "rerouter", "vaporizer"];

const VEHICLE: &str = "id type route depart begin end number period vehsPerHour perHour probability from to via fromTaz toTaz \
    fromJunction toJunction viaJunctions departEdge arrivalEdge departSpeed departLane departPos departPosLat arrivalLane \
    arrivalPos arrivalSpeed arrivalPosLat color line arrival routeLength personNumber containerNumber parkingBadges \
    speedFactor";
const VEHICLE_TYPE: &str = "id refId vClass length minGap maxSpeed desiredMaxSpeed speedFactor speedDev accel decel sigma tau scale \
    probability emissionClass guiShape width height mass color imgFile osgFile emergencyDecel apparentDecel personCapacity \
    containerCapacity boardingDuration loadingDuration parkingBadges latAlignment minGapLat maxSpeedLat maneuverAngleTimes \
    collisionMinGapFactor timeToTeleport timeToTeleportBidi boardingFactor lcSublane lcKeepRight lcCooperative lcSpeedGain";

/// The attributes that are honoured or harmless. `None` for an element that is neither.
fn known_attributes(element: &str) -> Option<&'static str> {
    Some(match element {
        "net" | "routes" | "additional" | "add" | "additionals" | "tlLogics" | "tazs" | "type"
        | "laneType" | "param" => "*",
        name if STOPPING_PLACES.contains(&name) => "*",
        "edge" => {
            "id function from to name priority length type routingType shape distance spreadType crossingEdges"
        }
        "lane" => {
            "id index allow disallow prefer speed length endOffset width acceleration shape customShape type outlineShape changeRight changeLeft"
        }
        "junction" => {
            "id x y z type incLanes intLanes shape name radius customShape rightOfWay fringe roundabout"
        }
        "request" => "index response foes cont",
        "connection" => {
            "from to fromLane toLane pass keepClear contPos visibility allow disallow speed length shape uncontrolled via tl linkIndex type dir state changeRight changeLeft"
        }
        "restriction" => "vClass speed",
        "tlLogic" => "id type programID offset nodes pos",
        "phase" => "duration state minDur maxDur earliestEnd latestEnd yellow red vehext next name",
        "WAUT" => "id refTime startProg period",
        "wautSwitch" => "time to",
        "wautJunction" => "wautID junctionID synchron",
        "variableSpeedSign" => "id lanes pos name",
        "step" => "time speed",
        "vehicle" | "trip" | "flow" => VEHICLE,
        "vType" | "carFollowing-Krauss" => VEHICLE_TYPE,
        "vTypeDistribution" => "id vTypes probabilities deterministic",
        "route" => {
            "id edges refId probability repeat cycleTime color exitTimes cost savings routeLength reason replacedOnEdge replacedOnIndex replacedAtTime"
        }
        "routeDistribution" => "id last routes probabilities",
        "stop" => {
            "lane edge busStop trainStop containerStop chargingStation parkingArea duration parking startPos endPos posLat friendlyPos index actType tripId line arrival started ended"
        }
        "interval" => "id begin end",
        "taz" => "id edges shape color name center fill",
        // Only od2trips reads the weights.
        "tazSource" | "tazSink" => "id weight",
        _ => return None,
    })
}

/// Parameters that start so change how a vehicle drives, unless they only record it.
const DRIVING_KEYS: [&str; 5] =
    ["has.", "device.", "junctionModel.", "carFollowModel.", "laneChangeModel."];
const RECORDERS: [&str; 8] =
    ["emissions", "battery", "fcd", "tripinfo", "vehroute", "ssm", "btreceiver", "btsender"];

/// A known attribute with a value that is not honoured.
fn unmodelled_value(element: &Element) -> Option<String> {
    match element.name {
        "vehicle" | "trip" | "flow" => {
            let has_ends = || element.attributes().any(|(name, _)| name.starts_with("from"));
            let is_unrouted = || element.name != "vehicle" && has_ends();
            let is_unread = |text: &str| text.parse::<usize>().is_err() || is_unrouted();
            let name = ["departEdge", "arrivalEdge"]
                .into_iter()
                .find(|name| element.get(name).is_some_and(is_unread))?;
            Some(format!("<{}> {name}", element.name))
        }
        "stop" => {
            let parks = |text: &str| is_true(text) || text == "opportunistic";
            (element.get("parkingArea").is_some() || element.get("parking").is_some_and(parks))
                .then(|| "<stop> that parks".into())
        }
        "param" => {
            let key = element.get("key")?;
            let records = key.split('.').nth(1).is_some_and(|device| RECORDERS.contains(&device));
            let drives = DRIVING_KEYS.iter().any(|start| key.starts_with(start)) && !records;
            (drives && element.get("value") != Some("false")).then(|| format!("<param> {key}"))
        }
        _ => None,
    }
}

#[derive(Default)]
pub struct Vocabulary {
    /// Of the elements being passed over.
    skipped_depth: usize,
    /// The attributes of the last element that had none to name, so that its like are not looked up.
    last_clean: (String, Vec<String>),
    named: HashSet<String>,
}

impl Vocabulary {
    /// Whether the readers should see this.
    pub fn admit(&mut self, visit: &Visit, warnings: &mut Warnings) -> bool {
        let element = match *visit {
            Visit::Open(element) if self.skipped_depth == 0 => element,
            Visit::Close(..) if self.skipped_depth == 0 => return true,
            Visit::Open(_) => {
                self.skipped_depth += 1;
                return false;
            }
            Visit::Close(..) => {
                self.skipped_depth -= 1;
                return false;
            }
        };
        let is_uncounted = UNCOUNTED.contains(&element.name);
        if is_uncounted {
            let message = format!("The effect of <{}> on traffic is not counted.", element.name);
            warnings.add(WarningCode::DemandNotCounted, message);
        }
        if is_uncounted || HARMLESS_ELEMENTS.contains(&element.name) {
            self.skipped_depth = 1;
            return false;
        }
        if let Some(subject) = unmodelled_value(element) {
            self.name(subject, warnings);
        }
        match known_attributes(element.name) {
            Some("*") => {}
            Some(known) => self.check_attributes(element, known, warnings),
            None if element.depth == 0 => {}
            None => self.name(format!("<{}>", element.name), warnings),
        }
        true
    }

    fn check_attributes(&mut self, element: &Element, known: &str, warnings: &mut Warnings) {
        let (name, attributes) = &self.last_clean;
        if name == element.name && element.attributes().map(|(name, _)| name).eq(attributes) {
            return;
        }
        let mut is_clean = true;
        for (name, value) in element.attributes().filter(|(name, _)| !among(name, known)) {
            is_clean = false;
            let is_default = matches!(
                (name, value),
                ("carFollowModel", "Krauss")
                    | ("friction", "1" | "1.0" | "1.00")
                    | ("reroute", "false" | "0")
                    | ("procedure", "" | "JustSwitch")
            );
            // A crossing's second head is for those who walk the other way.
            let is_walked = name == "linkIndex2"
                && element.get("from").is_some_and(|edge| edge.starts_with(':'));
            if !is_default && !is_walked {
                self.name(format!("<{}> {name}", element.name), warnings);
            }
        }
        if is_clean {
            self.last_clean = (
                element.name.to_owned(),
                element.attributes().map(|(name, _)| name.to_owned()).collect(),
            );
        }
    }

    fn name(&mut self, subject: String, warnings: &mut Warnings) {
        let subject: String = subject.chars().take(80).collect();
        if self.named.len() < MOST_NAMED && self.named.insert(subject.clone()) {
            warn_of_unmodelled(subject, warnings);
        }
    }
}

pub fn warn_of_unmodelled(subject: impl Into<String>, warnings: &mut Warnings) {
    let message = "It can change the traffic, and is not modelled. Check the plan in SUMO.";
    warnings.add_for(WarningCode::NotModelled, About::Input, subject, message);
}

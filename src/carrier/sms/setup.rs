//! Setting a cellular modem up. Its settings outlast a close of the port and vanish when it reboots,
//! so nothing is assumed.

use std::path::Path;
use std::time::Duration;

use super::pin;
use super::radio::Radio;
use crate::at::Cause;
use crate::carrier::line::CALLS_FOR_ATTENTION;
use crate::carrier::{Fault, Symptom};

/// Long enough for the results that a modem still owes to follow its first.
const SETTLE: Duration = Duration::from_millis(40);
/// Texts are stored and announced. So are reports if possible, since one that is handed over while
/// the port is closed is lost.
const INDICATIONS: [&str; 7] =
    ["2,1,0,2,0", "2,1,0,1,0", "1,1,0,2,0", "1,1,0,1,0", "2,1,0,2", "2,1,0,1", "1,1"];

/// What was found out on the way.
#[derive(Default)]
pub struct Setup {
    /// Those to read. An empty name stands for whichever the modem has chosen.
    pub memories: Vec<String>,
    /// What +CNMI? gives for as long as the modem has not rebooted.
    indications: Option<String>,
    /// The SIM has only just been unlocked, so the modem will need time to register.
    pub unlocked: bool,
}

impl Setup {
    pub fn run(radio: &mut Radio, state_dir: &Path) -> Result<Setup, Fault> {
        // A killed program may have left it at the prompt, where Ctrl-Z would send what is there.
        radio.port.write(b"\x1b\r")?;
        radio.modem.wake(&mut radio.port, 2 * CALLS_FOR_ATTENTION)?;
        radio.drain(SETTLE)?;
        for command in radio.modem.line.init.clone() {
            radio.require(&command)?;
            radio.drain(radio.modem.line.init_delay)?;
        }
        for command in ["ATE0", "AT+CMEE=1"] {
            let _ = radio.ask_once(command)?;
        }
        let unlocked = pin::unlock(radio, state_dir)?;
        radio.require("AT+CMGF=0")?;
        // At service 1 each indication would need an acknowledgment.
        for command in ["AT+CSMS=0", "AT+CSCS=\"GSM\""] {
            let _ = radio.ask(command)?;
        }
        find_centre(radio)?;
        let _ = radio.ask("AT+CPMS=?")?;
        let readable =
            radio.modem.reader.answers("+CPMS").next().and_then(|line| line.split(')').next());
        let offered =
            |name: &String| readable.is_some_and(|names| names.contains(&format!("\"{name}\"")));
        let mut memories: Vec<String> =
            ["SM", "ME", "SR"].map(str::to_owned).into_iter().filter(offered).collect();
        memories.extend(memories.is_empty().then(String::new));
        for values in INDICATIONS {
            if radio.ask(&format!("AT+CNMI={values}"))?.is_ok() {
                break;
            }
        }
        Ok(Setup { memories, indications: indications(radio)?, unlocked })
    }

    /// False if the modem has rebooted.
    pub fn holds(&self, radio: &mut Radio) -> Result<bool, Fault> {
        Ok(indications(radio)? == self.indications)
    }
}

fn indications(radio: &mut Radio) -> Result<Option<String>, Fault> {
    let asked = radio.ask_once("AT+CNMI?")?.ok();
    Ok(asked.and_then(|()| radio.modem.reader.answers("+CNMI").next().map(str::to_owned)))
}

fn find_centre(radio: &mut Radio) -> Result<(), Fault> {
    if let Some(centre) = radio.modem.line.sim.as_ref().and_then(|sim| sim.smsc.clone()) {
        return radio.require(&format!("AT+CSCA=\"{}\"", centre.as_str()));
    }
    match (radio.ask("AT+CSCA?")?, radio.value("+CSCA", 0)) {
        (Err(Cause::Cms(330)), _) | (Ok(()), Some("" | "+")) => {
            Err(radio.modem.fault("no service centre on the SIM".to_owned(), Symptom::NoCentre))
        }
        _ => Ok(()),
    }
}

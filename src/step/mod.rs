use crate::{error::*, problem::*, run::*};
#[derive(Default)]
pub(crate) struct Session;
pub(crate) struct Request<'a> {
    pub method: Method,
    pub settings: &'a Settings,
    pub h: &'a Operator<'a>,
    pub preconditioner: Option<&'a Operator<'a>>,
    pub g: Option<&'a [f64]>,
    pub radius: f64,
}
impl Session {
    pub fn forget_work(&mut self) {}
    pub fn solve(&mut self, _: &Request, _: &mut [f64], _: Result<u32>, _: &mut Run) -> Result<()> {
        unimplemented!()
    }
}

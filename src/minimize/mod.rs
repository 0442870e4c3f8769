use crate::{error::*, problem::*, run::*};
pub(crate) struct Request<'a> {
    pub method: Method,
    pub settings: &'a Settings,
    pub f: &'a Objective<'a>,
    pub preconditioner: Option<&'a Operator<'a>>,
}
pub(crate) fn solve(_: &Request, _: &mut [f64], _: Result<u32>, _: &mut Run) -> Result<()> {
    unimplemented!()
}

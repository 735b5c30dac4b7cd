//! Who makes an axis's reference. A kind of motion is one variant here and one file beside this.

mod coupled;
mod follow;
mod host;
mod idle;
mod jog;
mod line;
mod motion;

pub use coupled::Coupled;
pub use follow::{Follow, Source};
pub use host::Host;
pub use idle::{Brake, Drive, Rest};
pub use jog::Jog;
pub use line::Line;
pub use motion::{Ending, Failure, Group, Motion};

macro_rules! owners {
    ($($kind:ident),* $(,)?) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Owner {
            $($kind($kind)),*
        }

        impl Owner {
            #[inline]
            pub fn motion(&self) -> &dyn Motion {
                match self {
                    $(Self::$kind(motion) => motion),*
                }
            }

            #[inline]
            pub fn motion_mut(&mut self) -> &mut dyn Motion {
                match self {
                    $(Self::$kind(motion) => motion),*
                }
            }
        }
    };
}

owners! {
    Rest,
    Brake,
    Line,
    Jog,
    Follow,
    Coupled,
    Drive,
    Host,
}

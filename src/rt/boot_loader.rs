//! How to change the kernel's command line on this PC.

use super::host::Host;

/// A Raspberry Pi's firmware reads the first of these that is there.
const COMMAND_LINES: [&str; 2] = ["boot/firmware/cmdline.txt", "boot/cmdline.txt"];

impl Host {
    /// A shell command that adds `arguments` for the next boot.
    pub fn kernel_arguments_command(&self, arguments: &str) -> String {
        let append = |file: &str| format!("sudo sed -i '1s/$/ {arguments}/' /{file}");
        let has = |file: &str| self.has(file);
        let command = if let Some(file) = COMMAND_LINES.into_iter().find(|file| has(file)) {
            append(file)
        } else if has("usr/sbin/grubby") {
            format!("sudo grubby --update-kernel=ALL --args='{arguments}'")
        } else if has("etc/default/grub") {
            let update = if has("usr/sbin/update-grub") {
                "update-grub"
            } else if has("boot/grub2") {
                "grub2-mkconfig -o /boot/grub2/grub.cfg"
            } else {
                "grub-mkconfig -o /boot/grub/grub.cfg"
            };
            format!(
                "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX {arguments}\"' | \
                 sudo tee -a /etc/default/grub && sudo {update}"
            )
        } else if has("etc/kernel/cmdline") && has("usr/bin/kernel-install") {
            let install = "sudo kernel-install add \"$(uname -r)\" \"/boot/vmlinuz-$(uname -r)\"";
            format!("{} && {install}", append("etc/kernel/cmdline"))
        } else {
            return format!(
                "cat /proc/cmdline  # have your boot loader add {arguments} to this, then reboot"
            );
        };
        format!("{command}  # then reboot")
    }

    /// A shell command that leads to a PREEMPT_RT kernel.
    pub fn realtime_kernel_command(&self) -> &'static str {
        if self.has("etc/rpi-issue") {
            "sudo apt install linux-image-rpi-v8-rt  \
             # then put kernel=kernel8_rt.img into config.txt, and reboot"
        } else {
            "sudo apt install \"linux-image-rt-$(dpkg --print-architecture)\"  \
             # on Debian; then reboot"
        }
    }
}

//! Level 3 with Perl's client, and a relay to Perl's server.

use std::fs::File;
use std::process::Command;

use crate::clients::net_snpp;
use crate::rig::*;

#[test]
fn a_two_way_exchange_with_net_snpp() {
    let g = gateway().more("[pager shirley]\nid = 7\ntwo-way = yes").start();
    // Its pager_id takes only 2xx for success.
    let ticket = net_snpp(
        &g,
        "$c->two_way && $c->read_ack(1) && $c->expire_time(2) && $c->reply_type('MULTICHOICE') or die;
         $c->pager_id('shirley'); $c->code == 850 or die;
         $c->message_response(1, 'Yes, at once') && $c->content('Coming?') or die;
         my ($tag, $code) = $c->send_two_way; print \"$tag, $code\";",
    );
    let status =
        || net_snpp(&g, &format!("print join '|', ($c->message_status({ticket}))[0, 2, 3, 4]"));
    assert_eq!(status(), "2|+0|Delivered, awaiting read confirmation|860");
    g.run(&format!("report {} reply 1", ticket.split(',').next().unwrap()), 0);
    assert_eq!(status(), "3|+0|1 Yes, at once|888");
}

#[test]
fn a_relay_to_net_snpp_server() {
    let program = r#"
        use Net::SNPP::Server; use Socket; $| = 1;
        my $server = Net::SNPP::Server->new(Port => 0, BindTo => '127.0.0.1');
        $server->callback(write_log => sub {});
        $server->callback(process_page => sub { print "$_[0][0]|$_[1]{subj}|$_[1]{mess}|$_[1]{twoway}\n" });
        print +(sockaddr_in(getsockname($server->socket)))[0], "\n";
        $server->handle_client($server->client) while 1;"#;
    let mut g = gateway().mode(Mode::Off).start();
    g.spawn(
        Command::new("perl").args(["-e", program]).stdout(File::create(g.path("far")).unwrap()),
    );
    eventually("the server listens", || g.read("far").ends_with('\n'));
    let port = g.read("far").trim().to_owned();
    g.edit(|text| {
        format!("{text}[carrier up]\ntype = snpp\nhost = 127.0.0.1:{port}\n[pager p]\nid = 5557777\ncarrier = up\ntwo-way = yes")
    });
    g.start_daemon();

    g.script("LEVE 0 | ALER 1 | PAGE 5551212@up | CALL me | SUBJ db | MESS down | SEND");
    has(&g.script("PAGE 1@up | MESS x | SEND -> 550"), &["Invalid Pager ID"]);
    g.script("2WAY | PAGE p -> 850 | MESS tracked | SEND -> 960");
    // It has no RTYPe, so the question goes as a plain page with our tag.
    let sent = g.script("2WAY | PAGE p -> 850 | RTYP YESNO | MESS Well? | SEND -> 861");
    let asked = format!("5557777||Well? #{} 01=Yes 02=No|", sent.split(' ').nth(1).unwrap());
    assert_eq!(
        g.read("far").lines().skip(1).collect::<Vec<_>>(),
        ["5551212|db|down|", "5557777||tracked|1", &asked]
    );
}

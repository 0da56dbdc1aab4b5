/*
 * Gathers the code that a daemon seldom or never runs, so that it stays on the disk. Linux maps
 * 64 KB around each page that is touched, which otherwise makes nearly all of the code resident.
 * The patterns are parts of mangled names. One that is wrong costs memory, and nothing else.
 */
SECTIONS {
    .text.seldom : {
        /* The part of cli that a daemon does run, which goes next to the rest of its code. */
        *(.text.*5snppd3cli4main* .text.*5snppd3cli5serve* .text.*5snppd3cli7command*
          .text.*5snppd3cli10invocation* .text.*5snppd3cli*7options*
          .text.*snppd..cli..command..*)
        /* Small shared functions whose names would match further down. */
        *(.text.*5alloc7raw_vec* .text._RNvM*4core5sliceSh* .text._RNvM*5alloc3vec*
          .text.*drop_in_place*snppd..sim..* .text.*drop_in_place*snppd..client..*)

        /* What only some sites use. */
        *(.text.*5snppd3sms6number* .text.*5snppd2at6result* .text.*snppd..at..result..*
          .text.*5snppd7carrier3sms3now*)
        *(.text.*5snppd3sms* .text.*snppd..sms..* .text.*5snppd2at* .text.*snppd..at..*
          .text.*5snppd7carrier3sms* .text.*snppd..carrier..sms..* .text.*5snppd5queue5inbox*)
        *(.text.*5snppd5queue8escalate*8escalate17*)
        *(.text.*sha2* .text.*sha_crypt* .text.*base64ct*)
        *(.text.*5snppd7carrier8upstream* .text.*snppd..carrier..upstream..*
          .text.*5snppd7carrier7program* .text.*snppd..carrier..program..*
          .text.*5snppd3sys5child* .text.*3std*7process*Command*)

        /* The other commands. */
        *(.text.*5snppd6client* .text.*snppd..client..* .text.*mail_parser* .text.*encoding_rs*)
        *(.text.*5snppd3cli* .text.*snppd..cli..* .text.*serde_json* .text.*zmij*)
        *(.text.*5snppd5store6browse* .text.*7getopts*usage* .text.*unicode_width*)
        *(.text.*5snppd6import* .text.*snppd..import..* .text.*5snppd3sim* .text.*snppd..sim..*)

        /* Errors in dates, floating point as text, and a panic's backtrace. */
        *(.text.*jiff..error..*3fmt* .text.*jiff*Error*Display*3fmt*)
        *(.text.*backtrace_rs* .text.*gimli* .text.*addr2line* .text.*miniz_oxide*
          .text.*rustc_demangle* .text.*7flt2dec* .text.*7dec2flt*)

        /* SQL that snppd does not use. */
        *(.text.sqlite3RunVacuum .text.sqlite3Vacuum .text.sqlite3_backup_* .text.backupOnePage
          .text.sqlite3Analyze .text.analyzeOneTable .text.sqlite3Reindex .text.attachFunc
          .text.sqlite3AlterRename* .text.sqlite3AlterDrop* .text.renameColumn* .text.renameTable*
          .text.dropColumnFunc .text.*ConstraintFunc .text.sqlite3Drop* .text.sqlite3CreateView
          .text.sqlite3WindowCodeStep .text.windowCode* .text.windowAgg* .text.windowReturnOneRow
          .text.windowFullScan .text.parseModifier .text.isDate .text.strftimeFunc
          .text.timediffFunc .text.incrVacuumStep .text.relocatePage)
    }
} INSERT AFTER .text;

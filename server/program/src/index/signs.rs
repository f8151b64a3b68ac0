//! The signs, in names, that code runs at the same time as other code.

use std::collections::BTreeSet;

use loophead_c::{Function, Name, Unit};
use loophead_mir::{Mir, Symbol, Value};

/// How the names start that only a program with an RTOS uses: FreeRTOS, Zephyr, CMSIS-RTOS, ThreadX
/// and some others.
const RTOS_PREFIXES: &str = "xTask vTask ulTask uxTask xQueue xSemaphore xTimer xEventGroup \
    xStreamBuffer xMessageBuffer vPortEnterCritical taskENTER_CRITICAL \
    k_thread_ k_work_ k_timer_ k_mutex_ k_sem_ k_msgq_ k_fifo_ k_sleep k_msleep \
    osThread osTimer osMutex osSemaphore osMessage osEventFlags osKernel osDelay \
    tx_thread_create tx_thread_sleep tx_timer_create tx_mutex_get tx_semaphore_get tx_queue_receive \
    tx_kernel_enter _tx_thread_ _tx_timer_ _tx_mutex_ _tx_semaphore_ _tx_queue_ _txe_ \
    OSTaskCreate chThdCreate rt_thread_ rtems_task_ taskSpawn kthread_";
/// These start a thread with no call that the analysis takes to start one. The C libraries spell
/// the function of a `struct sigevent` in several ways.
const SILENT_STARTS: &str = "SIGEV_THREAD sigev_notify_function _sigev_thread \
    K_THREAD_DEFINE K_KERNEL_THREAD_DEFINE K_TIMER_DEFINE K_WORK_DEFINE K_WORK_DELAYABLE_DEFINE";
/// The keywords with which embedded compilers mark an interrupt handler.
const HANDLER_KEYWORDS: &str = "__interrupt __irq __fiq __ISR";

/// A function that is given a callback and has one of these words in its name installs a handler.
const INTERRUPT_WORDS: &str = "irq isr interrupt intr nvic exti";
/// With one of these words, it may run the callback on another thread.
const BACKGROUND_WORDS: &str = "task tasks spawn async thpool work worker job parallel timer \
    alarm ticker";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

#[derive(Default, Hash)]
pub(crate) struct Signs {
    pub shows_threads: bool,
    /// A thread may be running from the start of `main`.
    pub starts_silently: bool,
    /// Each function that is given callbacks, with one that the call names, or else `None`.
    pub callbacks: BTreeSet<(Symbol, Option<Symbol>)>,
    /// The function loops and never returns, as a task does.
    pub is_endless: bool,
    pub handler_name: Option<HandlerName>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum HandlerName {
    Certain,
    /// An ordinary function may have such a name too.
    Likely,
}

/// When a function may run the callback that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timing {
    Interrupt,
    Background,
    /// Nothing tells, so it is taken to run only during calls of unseen code.
    Plain,
}

impl Signs {
    pub fn of_names<'a>(names: impl Iterator<Item = &'a Name>) -> Signs {
        let mut signs = Signs::default();
        for name in names.filter(|it| it.len() > 4) {
            signs.starts_silently |= lists(SILENT_STARTS, name);
            signs.shows_threads |= RTOS_PREFIXES.split(' ').any(|it| name.starts_with(it));
        }
        signs.shows_threads |= signs.starts_silently;
        signs
    }

    pub fn of_function(unit: &Unit, function: &Function, mir: Option<&Mir>) -> Signs {
        let mentions = unit.mentions(function.item);
        let mut signs = Signs::of_names(mentions.iter());
        signs.handler_name = match mentions.iter().any(|it| lists(HANDLER_KEYWORDS, it)) {
            true => Some(HandlerName::Certain),
            false => handler_name(function),
        };
        let Some(mir) = mir else {
            return signs;
        };
        signs.is_endless = mir.is_endless();
        for (callee, call) in mir.instructions().filter_map(|it| it.as_direct_call()) {
            let named = call.arguments.iter().filter_map(|it| match &it.value {
                Some((Value::Pointer(pointer), _)) => pointer.as_function().cloned(),
                _ => None,
            });
            let mut named = Vec::from_iter(named.map(Some));
            if named.is_empty() && takes_callback(unit, &callee.name) {
                named.push(None);
            }
            let pairs = named.into_iter().map(|it| (callee.clone(), it));
            signs.callbacks.extend(pairs);
        }
        signs
    }
}

fn takes_callback(unit: &Unit, name: &str) -> bool {
    let signature = unit.function(name).and_then(|it| it.ty.as_function());
    let parameters = signature.into_iter().flat_map(|it| &it.parameters);
    let mut pointees = parameters.filter_map(|it| it.ty.pointee());
    pointees.any(|it| it.as_function().is_some())
}

fn handler_name(function: &Function) -> Option<HandlerName> {
    // With its header missing, each `ISR(vector)` defines one more function called `ISR`.
    let name = function.name.split('#').next()?;
    let core = "NMI HardFault MemManage BusFault UsageFault SVC DebugMon PendSV SysTick";
    if name.ends_with("IRQHandler") && !name.starts_with("HAL_")
        || name
            .strip_suffix("_Handler")
            .is_some_and(|it| lists(core, it))
        || name.starts_with("__vector_")
        || lists("ISR SIGNAL vApplicationTickHook", name)
    {
        return Some(HandlerName::Certain);
    }
    // The reset handler runs `main`, and STM32's `Error_Handler` is called by name.
    if lists("Reset_Handler Error_Handler", name) || words(name).iter().any(|it| it == "reset") {
        return None;
    }
    let signature = function.ty.as_function()?;
    let is_plain = signature.parameters.is_empty() && signature.result.is_void();
    let endings = "_Handler IntHandler Interrupt _vect _irq_handler _IRQ sys_tick_handler";
    let words = words(name);
    let is_likely = (is_plain && endings.split(' ').any(|it| name.ends_with(it)))
        || (signature.result.is_void()
            && words.last().is_some_and(|it| it == "isr")
            && !name.ends_with("FromISR"))
        || (is_plain && words.first().is_some_and(|it| it == "isr"))
        || (name.starts_with("HAL_") && name.ends_with("Callback"));
    is_likely.then_some(HandlerName::Likely)
}

impl Timing {
    pub fn of(receiver: &str) -> Timing {
        let words = words(receiver);
        let is_background =
            |word: &String| lists(BACKGROUND_WORDS, word) || word.contains("thread");
        if words.iter().any(|word| lists(INTERRUPT_WORDS, word)) {
            Timing::Interrupt
        } else if words.iter().any(is_background) {
            Timing::Background
        } else {
            Timing::Plain
        }
    }
}

/// The words of a name such as `SDL_AddTimer` or `IRQAttach`, in lower case.
fn words(name: &str) -> Vec<String> {
    let letters = Vec::from_iter(name.chars());
    let mut spaced = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let is_lower = |at: usize| letters.get(at).is_some_and(|it| it.is_lowercase());
        if letter.is_uppercase() && (is_lower(at.wrapping_sub(1)) || is_lower(at + 1)) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() {
            letter.to_ascii_lowercase()
        } else {
            ' '
        });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
